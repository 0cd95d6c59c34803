"""Mail, folders and print files, for the documents that go to customers."""
