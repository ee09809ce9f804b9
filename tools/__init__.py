"""What builds and checks the package, the README and the site. The Makefile calls these."""
