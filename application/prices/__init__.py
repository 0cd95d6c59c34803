"""Price series: taking their files in, and showing them."""
