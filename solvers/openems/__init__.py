"""The openEMS adapter: from a structure to XML, a process, waves and far fields."""
