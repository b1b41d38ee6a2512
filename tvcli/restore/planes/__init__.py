"""Cut an array into planes and tiles, and put the results back together."""
