"""Writers of bulletins and catalogues, one module a format."""
