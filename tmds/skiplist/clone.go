package skiplist

import (
	"github.com/go-tmds/stm/internal/container/linked"
	"github.com/go-tmds/stm/internal/container/mapop"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// CloneTo gives dst towers of the same heights.
func (l *list) CloneTo(t mapop.Types, dst *list) { l.Clone(t, &dst.Root, duplicate) }

// duplicate walks the floor, and follows each lane as its next tower comes by.
func duplicate(snapshot node.Tx, original *linked.Generation) (_ *linked.Generation, n int) {
	ts := generationOf(original).towers
	g := newGeneration(ts, generationOf(original).levels.Load())
	var last [maxHeight]*node.Cell    // at each level, the newest copy
	var ahead [maxHeight]linked.Links // its link, which still leads into the original
	enter := func(clone, tower *node.Cell, level int) {
		from, shape := ts.level(tower, level)
		to, _ := ts.level(clone, level)
		node.Init(to)
		last[level], ahead[level] = clone, shape.CopyTo(to, snapshot, from)
	}
	for level := range maxHeight {
		enter(g.Head, original.Head, level)
	}
	for ; ahead[0].To[0] != nil; n++ {
		tower, height := ahead[0].To[0], 1
		for height < maxHeight && ahead[height].To[0] == tower {
			height++
		}
		in := linked.Links{Word: ahead[0].Word, To: [2]*node.Cell{node.New(ts.types[height])}}
		for level := range height {
			ts.setLink(last[level], level, &in)
			enter(in.To[0], tower, level)
		}
	}
	return &g.Generation, n
}
