"""From a problem, a plan or nothing (the template) to pages, and from pages to files (`outputs`)."""
