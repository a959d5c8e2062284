"""Groups of parameters that algorithms compose: each declares its own and reads them."""
