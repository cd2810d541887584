"""A model to and from plain data. Other forms, such as graphs, go by way of the document."""
