"""The services over HTTP and JSON. It joins the server's calls to the client's readers and writers."""
