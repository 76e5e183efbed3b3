"""Reading recordings, their sidecars and the tables that come with them."""
