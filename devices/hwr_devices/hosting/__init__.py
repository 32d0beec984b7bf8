"""What hwr's HTTP servers share: listening with uvicorn, and handling requests with care."""
