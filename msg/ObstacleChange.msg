# The latest change of one named obstacle.

string name
int64 stamp        # of two changes of one name, that with the higher stamp stands
uint32 number      # counts the changes of all names, from 1
Obstacle obstacle  # its shape is empty if it was removed
