"""Classes, catalogs, pencils, search, census and strata."""
