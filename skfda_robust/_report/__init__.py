"""The HTML report: `page` gathers its contents, and `pictures` draws them."""
