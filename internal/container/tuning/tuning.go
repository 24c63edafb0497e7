// Package tuning holds the sizes of the containers' nodes. They are variables only so
// that tests, while no container is in use, can make splits, merges and collisions common.
package tuning

// The hash map.
var (
	// HashMask selects the bits of a hash that count.
	HashMask uint64 = 1<<63 - 1

	// SegmentOrder is the logarithm of the most buckets in a segment. With word-sized keys
	// and values that is 32 KiB: the allocator then aligns it, and rebuilding it takes
	// tens of microseconds.
	SegmentOrder uint8 = 8
)

// NodeSlots is the length of a B-tree node's array. It makes a node of two-word entries
// 1016 bytes. That leaves just room, in the allocator's 1 KiB class, for the header that it
// puts before objects with pointers. Entries of three and four words fill their classes as closely.
const NodeSlots = 62

// NodeCapacity is how many of those slots a node uses: at least 4.
var NodeCapacity = NodeSlots

// Odds are the chances, out of 1<<32, that a skip list's tower rises out of a run.
type Odds struct{ Short, Long uint32 }

// Promotion comes to 63 bytes for an entry of two words.
var Promotion = Odds{Short: 1 << 28, Long: 11 << 28}

// The deque.
var (
	// ChunkBytes bounds the elements of all but a narrow chunk. A drained deque keeps two chunks
	// at most, and a transaction copies one that it writes twice.
	ChunkBytes = 1536

	// IdleBytes bounds the chunks of a small index, which never shrinks and keeps all
	// its spares, so that a queue of steady length allocates nothing.
	IdleBytes = 48 << 10
)
