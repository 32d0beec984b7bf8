"""Makes the connections to an address: with the certificates to trust, and through any proxy."""

import re
import ssl
from functools import lru_cache
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies, proxy_bypass

import urllib3

from hwr_devices.errors import UpdateError

FROM_ENVIRONMENT = "environment"


def pool_for(url: str, authority: str | None, proxy: str | None) -> urllib3.PoolManager:
    """`authority` holds PEM certificates to trust beside the system's. Raises UpdateError."""
    address = urlsplit(url)
    if proxy == FROM_ENVIRONMENT:
        proxy = None if proxy_bypass(address.netloc) else getproxies().get(address.scheme)
    is_secure = any(each.startswith("https") for each in (url, proxy or ""))
    context = _trusting(authority) if is_secure else None
    if not proxy:
        return urllib3.PoolManager(retries=False, ssl_context=context)
    try:
        parts = urlsplit(proxy if "://" in proxy else f"http://{proxy}")
        login = parts.username and unquote(f"{parts.username}:{parts.password or ''}")
        return urllib3.ProxyManager(
            without_password(parts.geturl()),
            proxy_headers=urllib3.make_headers(proxy_basic_auth=login),
            proxy_ssl_context=context,
            ssl_context=context if address.scheme == "https" else None,
            retries=False,
        )
    except ValueError:
        raise UpdateError(f"{without_password(proxy)}: is not an HTTP proxy's address") from None


def without_password(url: str) -> str:
    return re.sub(r"^(\w+://)?.*@", r"\1", url)


@lru_cache(1)
def _trusting(authority: str | None) -> ssl.SSLContext:
    context = urllib3.util.create_urllib3_context()
    context.load_default_certs()
    if authority:
        try:
            context.load_verify_locations(cadata=authority)
        except (ssl.SSLError, TypeError) as error:
            raise UpdateError("the certificates of --ca are damaged; give them again") from error
    return context
