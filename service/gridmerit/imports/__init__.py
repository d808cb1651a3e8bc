"""Problems from the files that users have: tables and MATPOWER cases."""
