package core

// loadAfterPayload loads c's word after the caller's earlier plain loads.
//
// An optimistic read needs four orderings. On arm64 they come from:
//
//	reader  word, then payload    the first load of the word is an LDAR
//	reader  payload, then word    DMB ISHLD, here: an LDAR holds back only what follows it
//	writer  lock, then payload    the LDAR of the mode word in between, which cannot pass
//	                              the lock's store-release, and which no later store can pass
//	writer  payload, then unlock  the unlock is a store-release
//
// So a reader that saw any of a writer's stores sees its lock, or a later
// version, in the word that it loads here.
func (c *Cell) loadAfterPayload() uint64 {
	loadFence()
	return c.word.Load()
}

// loadFence is DMB ISHLD, in assembly. It touches no memory.
func loadFence()
