"""The measurements that a rate form can load."""


class Metered:
    """This class holds none. The application's subclass reads the store."""
