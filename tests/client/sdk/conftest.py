from tests.support.servers import client, server

__all__ = ["client", "server"]
