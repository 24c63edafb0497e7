package main

import "github.com/go-tmds/stm/internal/check/overlay"

// A mistake is a plausible wrong version of one piece of the protocol.
type mistake struct {
	name     string
	scenario string // of the explorer, which must catch it
	file     string
	from, to string
}

func (m mistake) plant(o *overlay.Overlay) error { return o.Replace(m.file, m.from, m.to) }

var mistakes = []mistake{
	{
		"commit/no-validation", "commit/general", "internal/protocol/core/commit.go",
		"if !d.validateLocked(a.mode) {", "if false {",
	},
	{
		"commit/locked-read-passes", "commit/skew", "internal/protocol/core/commit.go",
		"w&locked != 0 && !protected &&", "false && !protected &&",
	},
	{
		"commit/stamp-before-locks", "commit/late-stamp", "internal/protocol/core/commit.go",
		"a, ok := admit(ctx, ws, d.contention.ownToken(), tokenWaits)\n\tif !ok {\n" +
			"\t\td.cause = &stats.heldBack\n\t\treturn false\n\t}\n\tversion, now := stamp(a.seen)",
		"now := clock.Tick()\n\ta, ok := admit(ctx, ws, d.contention.ownToken(), tokenWaits)\n\tif !ok {\n" +
			"\t\td.cause = &stats.heldBack\n\t\treturn false\n\t}\n\tversion := max(now, a.seen>>flagBits+1) << flagBits",
	},
	{
		"commit/tie-keeps-version", "commit/torn", "internal/protocol/core/commit.go",
		"return (old + 1) << flagBits, now", "return old << flagBits, now",
	},
	{
		"commit/locks-in-any-order", "commit/blind", "internal/protocol/core/commit.go",
		"cmp.Compare(a.cell.address(), b.cell.address())", "cmp.Compare(0, 0)",
	},
	{
		"short/locked-read-passes", "commit/short-skew", "internal/protocol/core/short.go",
		" || w&locked != 0 && !s.hasWrite(r.cell)", "",
	},
	{
		"short/unlock-before-edit", "commit/torn", "internal/protocol/core/short.go",
		"defer v.cell.publish(version)", "v.cell.publish(version)",
	},
	{
		"read/no-extension", "commit/opacity", "internal/protocol/core/read.go",
		"if r.version >= d.start {", "if false {",
	},
	{
		"read/torn-copy", "commit/torn", "internal/protocol/core/var.go",
		"x := Peek(&v.value); Witness(view).Valid() {", "x := Peek(&v.value); true {",
	},
	{
		"park/release-wakes-nobody", "commit/skew", "internal/protocol/core/cell.go",
		"if c.word.And(^uint64(locked|parked))&parked != 0 {", "if c.word.And(^uint64(locked|parked)); false {",
	},
	{
		"retry/watch-ignores-change", "retry/direct", "internal/protocol/core/sleep.go",
		"if word&^flags != w.version {", "if false {",
	},
	{
		"retry/release-drops-watch", "retry/failed-writer", "internal/protocol/core/cell.go",
		"c.word.And(^uint64(locked|parked))", "c.word.And(^uint64(locked|parked|watched))",
	},
	{
		"retry/successor-not-rung", "deque/takers", "internal/protocol/core/queue.go",
		"q.first.sleeper.ring()", "",
	},
	{
		"token/trusted-after-expiry", "token/expired", "internal/protocol/core/commit.go",
		"d.contention.token != nil && d.contention.token == m.holder()", "d.contention.token != nil",
	},
	{
		"token/edit-ignores-it", "irrevocably/writers", "internal/protocol/core/short.go",
		"if m.holder() != nil || guard", "if m.holder() != nil && m.newest() == nil {\n\t\tm = nil\n\t}\n\tif guard",
	},
	{
		"token/lease-never-ends", "token/mutex", "internal/protocol/core/turnstile.go",
		"c.await(ctx, &c.ended, me, c.lease)", "c.await(ctx, &c.ended, me, 0)",
	},
	{
		"snapshot/no-pre-image", "snapshot/direct", "internal/protocol/core/short.go",
		"e.save(&v.cell, layoutOf[T]())", "",
	},
	{
		"snapshot/no-late-hand-down", "snapshot/newer-ends", "internal/protocol/core/snapshot.go",
		"for e.ended.Load() && e.handDown(im) {", "for false {",
	},
	{
		"snapshot/image-too-new", "snapshot/between", "internal/protocol/core/snapshot.go",
		"if c.epoch < e.id {", "if c.epoch == 0 {",
	},
	{
		"quiesce/misses-a-snapshot", "quiesce/snapshot", "internal/protocol/core/attempt.go",
		"\td.seq.Store(seq)\n\tif d.kind == snapshot {", "\tdefer d.seq.Store(seq)\n\tif d.kind == snapshot {",
	},
	{
		"hashmap/resize-keeps-versions", "hashmap/grow-write", "tmds/hashmap/resize.go",
		"cell.Retire(tx)", "",
	},
	{
		"hashmap/head-vouches-for-chain", "hashmap/frozen-head", "tmds/hashmap/search.go",
		"if !at.Valid() { // the head cannot", "if next != nil && !at.Valid() { // the head cannot",
	},
	{
		"btree/split-keeps-version", "btree/split-read", "tmds/btree/balance.go",
		"e entry[K, X]) {\n\tn := at.cell.Modify(tx)\n",
		"e entry[K, X]) {\n\tn := at.Ptr()\n\tif n.size < tuning.NodeCapacity {\n\t\tn = at.cell.Modify(tx)\n\t}\n",
	},
	{
		"skiplist/unlink-keeps-version", "skiplist/unlink-write", "tmds/skiplist/write.go",
		"floors.Read(hit.Ref).Retire()", "floors.Read(hit.Ref)",
	},
	{
		"rbtree/no-gap-witness", "rbtree/absent-skew", "tmds/rbtree/search.go",
		"return view.Keep(tx) && at.Valid()", "return (at.found && view.Keep(tx) || view.Valid()) && at.Valid()",
	},
	{
		"rbtree/walk-trusts-its-start", "rbtree/comes-back", "tmds/rbtree/iterate.go",
		"!w.at.View.Valid() || !view.Keep(tx)", "!view.Keep(tx)",
	},
}
