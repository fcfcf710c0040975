"""Links to a controller in another process or device. Each module has an `open_link`."""
