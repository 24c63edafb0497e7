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

// get returns an idle shadow, or nil.
func (p *pool[S]) get() *S {
	n := len(p.idle)
	if n == 0 {
		return nil
	}
	s := p.idle[n-1]
	p.idle = p.idle[:n-1]
	return s
}

// put takes back s, whose size counts all that it holds on to.
func (p *pool[S]) put(s *S, size uintptr) {
	if uintptr(len(p.idle))*size < poolBytes {
		p.idle = append(p.idle, s)
	}
}

// A varPool is the pool for Vars of one layout.
type varPool struct {
	pool[varShadow]
	layout layout
}

func (ws *writeSet) poolOf(l layout) *varPool {
	for _, p := range ws.pools {
		if p.layout == l {
			return p
		}
	}
	if len(ws.pools) == maxPools {
		ws.pools = emptied(ws.pools)
	}
	p := &varPool{layout: l}
	ws.pools = append(ws.pools, p)
	return p
}

// shadow returns a shadow of target whose copy is zero.
func (p *varPool) shadow(target *cell) *varShadow {
	s := p.get()
	if s == nil {
		s = p.layout.newShadow()
		s.pool = p
		s.copy.word.Store(frozen)
	}
	s.target = target
	return s
}
