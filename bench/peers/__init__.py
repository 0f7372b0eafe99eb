"""The peers, each with a search for its fastest settings that meet a tolerance."""
