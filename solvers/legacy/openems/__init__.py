"""The mesher and the XML writer of commit e031a5c, with the switches of release 0.1."""
