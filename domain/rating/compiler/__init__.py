"""From a syntax tree to closures. Nothing here runs until a form is rated."""
