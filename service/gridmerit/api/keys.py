"""Who is calling."""

import hashlib
import hmac

from fastapi import HTTPException


class Keys:
    def __init__(self, owners_by_secret: dict[str, str]) -> None:
        # Digests have one length, so a comparison does not even give away a secret's.
        self._owners = [(_digest(secret), name) for secret, name in owners_by_secret.items()]

    def owner(self, authorization: str) -> str:
        """The name of the key in this header; empty on a service without keys."""
        if not self._owners:
            return ""
        scheme, _, secret = authorization.partition(" ")
        sent = _digest(secret.strip())
        names = [name for known, name in self._owners if hmac.compare_digest(known, sent)]
        if names and scheme.lower() == "bearer":
            return names[0]
        fault = "That is not one of this service's keys." if authorization else "This service needs a key."
        raise HTTPException(
            401, f"{fault} Send the header Authorization: Bearer SECRET.", {"WWW-Authenticate": "Bearer"}
        )


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode()).digest()
