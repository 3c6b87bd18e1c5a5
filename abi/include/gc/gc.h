/* Programs name the header both ways. */
#include "../gc.h"
