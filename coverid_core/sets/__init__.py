"""From links to cover sets that keep their ids and obey corrections."""
