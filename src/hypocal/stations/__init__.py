"""Which site a reading was made at, and what is wrong with the station lists."""
