"""What a converter process does: from JSON and files to a call's request, and from its response back."""
