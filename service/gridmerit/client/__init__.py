"""A typed client for a gridmerit service. Importing it loads no solver."""

from gridmerit.client.errors import JobError, JobTimeout, ServiceError
from gridmerit.client.routes import DEFAULT_URL, Client

__all__ = ["DEFAULT_URL", "Client", "JobError", "JobTimeout", "ServiceError"]
