package core

// A pool keeps one descriptor's idle shadows of one type. They hold no payload.
type pool[S any] struct {
	idle []*S
}

const (
	// poolBytes bounds the shadows that a pool keeps.
	poolBytes = 1 << 20
	// maxPools bounds the search in poolOf.
	maxPools = 32
)

func poolOf[S any](ws *writeSet) *pool[S] {
	for _, p := range ws.pools {
		if p, ok := p.(*pool[S]); ok {
			return p
		}
	}
	if len(ws.pools) == maxPools {
		ws.pools = emptied(ws.pools)
	}
	p := new(pool[S])
	ws.pools = append(ws.pools, p)
	return p
}

func (p *pool[S]) get() *S {
	n := len(p.idle)
	if n == 0 {
		return new(S)
	}
	s := p.idle[n-1]
	p.idle = p.idle[:n-1]
	return s
}

func (p *pool[S]) put(s *S) {
	if uintptr(len(p.idle))*sizeOf[S]() < poolBytes {
		p.idle = append(p.idle, s)
	}
}
