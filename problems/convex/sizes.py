"""The one table of what counts as small or large.

Each entry marks where one way of computing overtakes another, so none decides what is solved.
"""

# Variables, or maxima, up to which dense algebra and an outright solve cost less than the set-up
# of anything cleverer, and iterating down to rounding is affordable.
SMALL = 100

# Variables up to which DAQP's dense active-set method beats an interior one on sparse data.
SMALL_SPARSE_QP = 150

# Maxima from which a QP or a projection costs more than work on the dual variables.
MANY_ROWS = 200

# Variables up to which a whole spectrum, or a conic solve, takes milliseconds. Also the maxima or
# segments up to which an active-set method, which changes one at a time, is quick.
MODERATE = 300

# Maxima from which one projection costs hundreds of inner steps.
VERY_MANY_ROWS = 400

# Variables from which scoring a point costs as much as a short outer step.
LARGE = 500

# Variables up to which a QP solver beats coordinate ascent on a stiff dual.
QUICKLY_FACTORISED = 1000

# Variables up to which a dense n by n matrix is formed: 72 MB, and seconds to diagonalise.
LARGEST_DENSE = 3000

# Variables up to which a subdifferential of unknown shape is explored, one probe at a time.
LARGEST_PROBED = 50

# Entries of a dense matrix from which picking out the rows that a product needs is worth it.
ENTRIES_WORTH_PICKING = 20_000

# Entries of a matrix from which it pays to bound a product, or to skip the columns of zeros in x.
ENTRIES_WORTH_SCREENING = 100_000

# Entries up to which dense least squares, or DAQP, beats an iterative or interior method.
FEW_ENTRIES = 300_000

# Entries up to which a dense matrix is formed for a QP solver: 320 MB.
MOST_DENSE_ENTRIES = 4 * 10**7

# In a projection: the segments up to which freeing one at a time is the fastest; the hulls, and
# dimensions, beyond which PIQP is; and the vertices, and dimensions, from which pivots beat NNLS.
FEW_SEGMENTS, MANY_HULLS, LARGE_HULL = 4, 40, 48
