"""One method per module. Users reach them through `optplugins.create` and its classes."""
