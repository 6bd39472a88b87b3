"""What we are measured against: other libraries, and loops as anyone would write them."""
