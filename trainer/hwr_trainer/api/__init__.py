"""The public functions that create and change model folders. `hwr_trainer` exports them."""
