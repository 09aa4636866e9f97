"""The rejection plugin needs no names beyond those that `rvframe.plugin` imports itself."""
