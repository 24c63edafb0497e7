package main

// A mistake is a plausible wrong version of one piece of the protocol.
type mistake struct {
	name     string
	scenario string // of the explorer, which must catch it
	file     string
	from, to string
}

const (
	core  = "internal/protocol/core/"
	park  = "internal/protocol/park/"
	clock = "internal/protocol/clock/"
)

var mistakes = []mistake{
	{"commit/no-validation", "commit/general", core + "commit.go", "x.irrevocable || x.validate()", "true"},
	{"commit/locked-read-passes", "commit/skew", core + "commit.go", "if at < 0 {", "if false {"},
	{
		"commit/stamp-before-locks", "clock/raise", core + "commit.go",
		"seen, marked := lockAll(x.writes)", "now := clock.Tick()\nseen, marked := lockAll(x.writes)\n" +
			"stamp := func(uint64) (uint64, uint64) { return max(now, seen>>lockBits+1) << lockBits, now }",
	},
	{"commit/tie-keeps-version", "commit/torn", core + "commit.go", "return (old + 1) << lockBits, now", "return old << lockBits, now"},
	{"commit/locks-in-any-order", "commit/blind", core + "commit.go", "cmp.Compare(a.address(), b.address())", "0"},
	{"direct/guard-ignored", "commit/guard-skew", core + "short.go", " || guard.cell != nil && !guard.Valid()", ""},
	{"short/unlock-before-edit", "commit/torn-short", core + "short.go", "defer x.publish()", "x.publish()"},
	{"read/no-extension", "commit/opacity", core + "read.go", "for w.version >= d.start {", "for false {"},
	{"read/torn-copy", "commit/torn", core + "var.go", "x := Peek((*T)(c.Payload())); w.Valid() {", "x := Peek((*T)(c.Payload())); true {"},
	{"read/stale-after-extension", "clock/two-readers", core + "read.go", "d.extend(w.version); w.Valid()", "d.extend(w.version); true"},
	{"clock/start-passes-counter", "clock/raise", clock + "clock.go", "return pass(stamp, lead)", "return stamp + 1 + lead"},
	{"park/release-wakes-nobody", "lock/given-up", core + "cell.go", "locked); c.aux.Load()&parked != 0", "locked); false"},
	{"park/event-enlists-late", "irrevocably/writers", park + "event.go", "if e.Happened() {\n\t\treturn false\n\t}\n\tif w.prev, e.last", "if w.prev, e.last"},

	{"edit/copy-forgets-it", "edit/reopened", core + "write.go", "w.apply(private)\n\t\t\td.writes.free(w)", "d.writes.free(w)"},
	{"edit/no-backup", "edit/undone", core + "write.go", "d.backUp(i)", ""},
	{"counter/stripes-before-base", "counter/skew", core + "counter.go",
		"f(&c.base.cell)\n\tfor _, cell := range c.stripes.Load().all() {", "s := c.stripes.Load()\nf(&c.base.cell)\nfor _, cell := range s.all() {"},
	{"counter/growth-keeps-version", "counter/sleeper", core + "counter.go", "base.cell.Publish(version, Anything)", "base.cell.release()"},
	{"counter/doubling-drops-stripes", "counter/doubles", core + "counter.go", "append(make([]*Cell, 0, n), old.all()...)", "nil"},

	{"retry/watch-ignores-change", "retry/direct", core + "watch.go", "if w.cell.Glance() != w.Witness {", "if false {"},
	{"retry/unpark-drops-watch", "retry/failed-writer", core + "lot.go", "delete(l.gates, c)", "delete(l.gates, c)\nc.aux.And(^uint64(watched))"},
	{
		"retry/hints-before-unlock", "retry/direct", core + "cell.go",
		"if c.word.Store(version); c.aux.Load()&hints != 0 {", "aux := c.aux.Load()\nif c.word.Store(version); aux&hints != 0 {",
	},
	{"retry/commit-heeds-one-cell", "retry/second-cell", core + "commit.go", "aux |= ws[i].cell.aux.Load()", "aux = ws[i].cell.aux.Load()"},
	{"retry/deadline-ignored", "retry/until", core + "sleep.go", "s.bell, limit)", "s.bell, 0)"},
	{"topic/second-dropped", "topic/several", core + "write.go", "ws.addTopic(w, topic)", ""},
	{"topic/reads-merged", "topic/second-read", core + "read.go", "d.has(*at, w, topic) ||", "len(d.reads) != 0 && d.reads[0].Witness == w ||"},
	{"topic/wakes-all", "topic/other", core + "watch.go", "if topic != Anything {", "if false {"},

	{"claim/direct-write-ignores-it", "claim/writers", core + "short.go", "aux&markMask != 0 || ", ""},
	{"claim/no-take-over", "claim/take-over", core + "claim.go", "other != nil && other.outranks(k.ticket)", "other != nil"},
	{"claim/younger-outranks", "claim/take-over", core + "claim.go", "k.ticket.age < t.age", "k.ticket.age > t.age"},
	{"claim/marks-after-reading", "claim/reader", core + "read.go", "k.cover(c) //", "defer k.cover(c) //"},
	{"claim/trusted", "claim/skew", core + "commit.go", "d.reign, d.reign != nil", "d.reign, d.reign != nil || d.contention.claim != nil"},
	{"claim/lease-never-ends", "claim/mutex", park + "turn.go", "t.ended.Wait(ctx, t.lease)", "t.ended.Wait(ctx, 0)"},
	{"claim/blocks-its-goroutine", "claim/own-write", core + "admit.go", "a.claim.goroutine != 0 && a.claim.goroutine == a.identify()", "false"},
	{"claim/line-left-behind", "claim/line", core + "claim.go", "k.line.leaveLine()", ""},
	{"claim/reused-while-pinned", "claim/ticket-reused", core + "ticket.go", "!ok || t.pins.Load() != 0", "!ok"},
	{"claim/pinned-too-late", "claim/ticket-reused", core + "claim.go", "slot.Load() == k && c.mark() == mark", "true"},
	{"claim/one-line-for-all", "claim/strangers", core + "contention.go", "c.lineUp(ctx, l.culprit)", "needZeros(8)\nc.lineUp(ctx, cellOver(*zeros.Load()))"},
	{"streak/claims-nothing", "starve/until", core + "streak.go", "s.stake(nil, loss{culprit: probe.line})\n\ts.claim.coverReads(reads)", "s.stake(nil, loss{})"},
	{"streak/until-learns-nothing", "starve/until-unaided", core + "streak.go", "tx.Open(c)", "_ = c"},

	{"reign/direct-write-ignores-it", "irrevocably/writers", core + "short.go", "m.reigning() != nil || ", ""},
	{"reign/overtakes-held-back", "irrevocably/held-back", core + "reign.go", "p.used.Wait(nil, 0)", "_ = p"},
	{"reign/no-turns", "irrevocably/two", core + "reign.go", "r.Follow(nil, &ahead.Turn)", "r.Follow(nil, nil)"},

	{"snapshot/no-pre-image", "snapshot/direct", core + "short.go", "e.save(c, l); stripe", "stripe"},
	{"snapshot/no-stripe-image", "counter/snapshot", core + "short.go", "e.save(stripe, countLayout)", ""},
	{"snapshot/no-hand-down", "snapshot/three", core + "snapshot.go", "e.images.each(e.handDown)", ""},
	{"snapshot/no-late-hand-down", "snapshot/newer-ends", core + "snapshot.go", "e.images.insert(im); e.ended.Load()", "e.images.insert(im); false"},
	{"snapshot/image-too-new", "snapshot/between", core + "snapshot.go", "im != nil && im.since < e.id", "im != nil"},
	{"snapshot/zero-not-dated", "snapshot/direct", core + "snapshot.go", "c.date(e.id, loose)", ""},
	{"snapshot/birth-forgotten-early", "snapshot/birth", core + "birth.go", " || b.epoch >= epochs.oldest.Load()", ""},
	{"snapshot/birth-left-behind", "snapshot/birth", core + "birth.go", "if e.id < epochs.oldest.Load() {", "if false {"},
	{"quiesce/misses-a-snapshot", "quiesce/snapshot", core + "attempt.go", "d.activity.begin()", "defer d.activity.begin()"},
	{"quiesce/sweeps-the-living", "quiesce/collected", core + "activity.go", "if !a.collected {", "if false {"},

	{"sharing/writers-raise-the-clock", "sharing/vars/apart", clock + "clock.go", "return state.time.Load()", "return state.time.Add(1)"},
	{"sharing/commits-are-tallied", "sharing/vars/apart", core + "attempt.go", "d.activity.begin()", "d.activity.begin()\nactivities.count.Add(0)"},
	{"sharing/readers-lock", "sharing/vars/one-read", core + "var.go", "for range optimisticReads {", "for range 0 {"},
	{"sharing/counter-never-grows", "sharing/counter/adders", core + "counter.go", "c.collide(s)", ""},

	{"hashmap/resize-keeps-versions", "hashmap/grow-write", "tmds/hashmap/resize.go", "tx.Retire(d.head(old, i))", "_ = i"},
	{
		"hashmap/head-vouches-for-chain", "hashmap/frozen-head", "tmds/hashmap/search.go",
		"if !at.Valid() || !head.Valid() || !root.Valid() {", "if !head.Valid() || !root.Valid() {",
	},
	{"hashmap/write-outlives-clear", "hashmap/clear-counted", "tmds/hashmap/front.go", "Lock(head, d.layout, root,", "Lock(head, d.layout, core.Witness{},"},
	{"hashmap/adopts-a-locked-bucket", "hashmap/slow-writer-first", "tmds/hashmap/front.go", "if !head.Valid() || !tx.Adopt(", "if !tx.Adopt("},
	{"adopt/ignores-the-way", "btree/new-node", core + "adopt.go", " || uint64(newest) >= d.horizon ||", " ||"},
	{"adopt/keeps-a-newer-end", "hashmap/two-reads", core + "adopt.go", " || end.version >= d.horizon", ""},
	{"adopt/ignores-own-writes", "btree/moved-between", core + "adopt.go", " || tx.Refuses(end.cell)", ""},
	{"adopt/recalls-a-written-end", "hashmap/reshaped-between", core + "adopt.go", "if d.writes.position(r.cell) >= 0 {", "if false {"},
	{"adopt/recalls-a-written-root", "btree/cleared-between", core + "write.go", "d.finger(c).root = 0", ""},
	{"adopt/recalls-another-key", "btree/read-then-write", "tmds/btree/fast.go", "!n.holds(leaf, i, key, g.by) ||", "n.form == nil ||"},
	{"adopt/end-ignores-own-writes", "deque/adopted", core + "adopt.go", "d.writes.position(end.cell) >= 0 {", "false {"},
	{"adopt/end-ignores-dates", "deque/adopted", "tmds/deque/write.go", "max(root.Date(), way.Date(), w.Date())", "max(root.Date(), w.Date())"},
	{"hashmap/recalls-another-key-behind", "hashmap/again-behind", "tmds/hashmap/front.go", "; !equal || !head.Valid() {", "; !equal && !head.Valid() {"},
	{"hashmap/head-misses-a-replacement", "hashmap/again-behind", "tmds/hashmap/write.go", "k.note(tx, head, core.Edit{}, topic)", ""},
	{"counter/sums-outlive-a-part", "btree/rekey", core + "sums.go", " || d.nest.part != 0", ""},
	{"hashmap/wakes-wrong-topic", "hashmap/await", "tmds/hashmap/front.go", "Publish(version, topicOf(h))", "Publish(version, topicOf(^h))"},
	{
		"btree/split-keeps-version", "btree/split-read", "tmds/btree/balance.go",
		"n := r.modify(f, at)\n\tif n.size() < f.capacity() {",
		"n := r.node()\nif level != 0 || n.size() < f.capacity() {\nn = r.modify(f, at)\n}\nif n.size() < f.capacity() {",
	},
	{"btree/glide-trusts-parent", "btree/split-read", "tmds/btree/fast.go", "if leaf = cell.Glance(); !parent.Valid() {", "if leaf = cell.Glance(); false {"},
	{"btree/write-outlives-clear", "btree/clear-counted", "tmds/btree/write.go", "Lock(n.layout, c.root,", "Lock(n.layout, core.Witness{},"},
	{"skiplist/finds-a-cut-node", "skiplist/same-key", "tmds/skiplist/search.go", "return !isCut(c.hit.Witness)", "return true"},
	{"btree/defers-on-own-copy", "btree/nested", "tmds/btree/write.go", "case c.leaf.Private():", "case false:"},
	{
		"skiplist/unlink-keeps-version", "skiplist/unlink-write", "tmds/skiplist/write.go",
		"out := plan.Add(own, shape).Edit()", "out := &new(linked.Plan).Add(own, shape).Links",
	},
	{"rbtree/no-gap-witness", "rbtree/absent-skew", "tmds/rbtree/search.go", "return c.Keep(c.at.Witness)", "return c.at.Valid()"},
	{"rbtree/walk-trusts-its-start", "rbtree/comes-back", "tmds/rbtree/iterate.go", "from.Valid()", "true"},
	{"deque/successor-not-rung", "deque/takers", core + "queue.go", "p.sleeper.ring()", ""},
	{"deque/commit-serves-nobody", "deque/serve-taker", core + "await.go", "q.Serve()", "_ = q"},
	{"deque/turn-is-ignored", "deque/fair-transaction", core + "await.go", "p.turn != nil && !p.turn.Over()", "false"},
	{"deque/newcomer-always-first", "deque/fair-call", "tmds/deque/direct.go", "if line != nil && line.Owed() { // after w, as", "if false { //"},
	{"deque/call-ignores-claims", "deque/claimed", core + "dating.go", "c.mark() != 0 || ", ""},
	{"dating/deque-not-entered", "deque/undated", "tmds/deque/view.go", "Enter(&d.state.dating)", "Check()"},
	{"dating/hashmap-not-entered", "hashmap/undated", "tmds/hashmap/view_gen.go", "Enter(&m.s.dating)", "Check()"},
	{"dating/only-the-first-revalidates", "dating/hashmap", core + "dating.go", "since <= requested || since >= d.start {", "since <= requested {"},
	{"dating/stamp-before-request", "dating/deque", core + "dating.go", "g.since.CompareAndSwap(undated, requested)\n\t\tversion, _ := stamp(0)",
		"version, _ := stamp(0)\ng.since.CompareAndSwap(undated, requested)"},
	{"dating/stand-in-blames-the-clock", "dating/stand-in", core + "read.go", " && !d.standIn", ""},
	{"dating/insists-unheard", "dating/insisting", core + "short.go", "m != nil && m.insisting != 0 || !g.skipsClock()", "!g.skipsClock()"},
	{"deque/call-ignores-a-late-mode", "deque/snapshot", core + "dating.go", "c.mark() != 0 || currentMode.Load() != nil", "c.mark() != 0"},
	{"deque/waiters-not-served", "deque/hand-over", "tmds/deque/direct.go", "opposite.Serve()", "_ = opposite"},
}
