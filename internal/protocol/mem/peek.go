package mem

// Peek copies *p, which a writer may be changing. The copy may be torn, so the caller must
// validate a witness that it took earlier before it uses the copy.
//
// The race is deliberate, so it is hidden from the race detector, which still sees the edge
// from a writer's unlock to the reader's load of the version. It is safe for the collector
// because pointer-sized words are never torn, and the collector looks at one word at a time:
// each pointer in a torn string, slice or interface is one that the payload held.
//
//go:norace
func Peek[T any](p *T) T { return *p }

// PeekTo is *dst = Peek(src) with one copy instead of two. That matters for a struct that does
// not fit in registers, where the second copy stalls on the stores of the first.
//
//go:norace
func PeekTo[T any](dst, src *T) { *dst = *src }
