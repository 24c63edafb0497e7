package apps

import "slices"

// Long traversals visit every assembly, and every composite once for each link.

func (b *bench7) readAll(s *session, _ dice) int {
	return b.traverse(s, 0, func(id int) int { return b.walk(s, id, false) })
}

func (b *bench7) editAll(s *session, _ dice) int {
	return b.traverse(s, 0, func(id int) int { return b.walk(s, id, true) })
}

func (b *bench7) editAllRoots(s *session, _ dice) int {
	return b.traverse(s, 0, func(id int) int {
		b.walk(s, id, false)
		return b.shiftLoad(s, id*partsPerComposite)
	})
}

func (b *bench7) traverse(s *session, from int, visit func(composite int) int) (edits int) {
	for _, id := range b.assemblies.get(s, from).components {
		b.expect(b.library.get(s, int(id)).live)
		edits += visit(int(id))
	}
	if from < b.firstBase {
		for i := range fanOut {
			edits += b.traverse(s, fanOut*from+1+i, visit)
		}
	}
	return edits
}

// walk searches a composite's graph depth first, and may negate each part's load.
func (b *bench7) walk(s *session, id int, edit bool) (edits int) {
	var stack [partsPerComposite]uint8 // starts with the root
	var load int32
	seen := uint32(1)
	for n := 1; n > 0; {
		n--
		i := id*partsPerComposite + int(stack[n])
		p := b.parts.get(s, i)
		load += p.load
		if edit {
			p.load, p.edits, edits = -p.load, p.edits+1, edits+1
			b.parts.set(s, i, p)
		}
		for _, to := range p.to {
			if seen&(1<<to) == 0 {
				seen |= 1 << to
				stack[n] = to
				n++
			}
		}
	}
	b.expect(load == 0 && seen == 1<<partsPerComposite-1)
	return edits
}

// shiftLoad moves a unit of load from a part to the next in its ring.
func (b *bench7) shiftLoad(s *session, from int) (edits int) {
	p := b.parts.get(s, from)
	to := from - from%partsPerComposite + int(p.to[0])
	q := b.parts.get(s, to)
	p.load, p.edits = p.load-1, p.edits+1
	q.load, q.edits = q.load+1, q.edits+1
	b.parts.set(s, from, p)
	b.parts.set(s, to, q)
	return 2
}

// Short traversals follow one path, down from the root or up from a composite.

func (b *bench7) readPath(s *session, d dice) int { return b.descend(s, &d, false) }
func (b *bench7) editPath(s *session, d dice) int { return b.descend(s, &d, true) }

func (b *bench7) descend(s *session, d *dice, edit bool) int {
	for at := 0; ; at = fanOut*at + 1 + d.roll(fanOut) {
		if links := b.assemblies.get(s, at).components; len(links) > 0 {
			return b.walk(s, int(links[d.roll(len(links))]), edit)
		}
		if at >= b.firstBase {
			return 0
		}
	}
}

func (b *bench7) readUpward(s *session, d dice) int { return b.climb(s, &d, false) }
func (b *bench7) editUpward(s *session, d dice) int { return b.climb(s, &d, true) }

// climb visits the assemblies above one use of a composite, and may redate them.
func (b *bench7) climb(s *session, d *dice, edit bool) int {
	id, ok := b.lookUp(s, d)
	uses := b.library.get(s, id).usedIn
	if !ok || len(uses) == 0 {
		return 0
	}
	at, date := int(uses[d.roll(len(uses))]), int32(d.roll(dates))
	b.expect(slices.Contains(b.assemblies.get(s, at).components, int32(id)))
	for ; ; at = (at - 1) / fanOut {
		if a := b.assemblies.get(s, at); edit {
			a.date = date
			b.assemblies.set(s, at, a)
		}
		if at == 0 {
			return 0
		}
	}
}

// Short operations reach a few parts through an index.

const partsPerOperation = 10

// lookUp finds a random composite by its title, and reports whether it is live.
func (b *bench7) lookUp(s *session, d *dice) (id int, ok bool) {
	return b.byTitle.get(s, b.titles[d.roll(len(b.titles))])
}

// someParts visits random parts of random composites, and sums the results.
func (b *bench7) someParts(s *session, d *dice, visit func(part int) int) (edits int) {
	for range partsPerOperation {
		if id, ok := b.lookUp(s, d); ok {
			edits += visit(id*partsPerComposite + d.roll(partsPerComposite))
		}
	}
	return edits
}

func (b *bench7) readParts(s *session, d dice) int {
	return b.someParts(s, &d, func(i int) int {
		b.expect(b.parts.get(s, i).to[0] == uint8((i+1)%partsPerComposite))
		return 0
	})
}

func (b *bench7) editParts(s *session, d dice) int {
	return b.someParts(s, &d, func(i int) int { return b.shiftLoad(s, i) })
}

// readDates reads the parts built in one hundredth of the range of dates.
func (b *bench7) readDates(s *session, d dice) int {
	first := int32(d.roll(dates))
	b.byDate.ascend(s, dateKey(first, 0), func(key int64, _ struct{}) bool {
		date, i := splitDateKey(key)
		b.expect(b.parts.get(s, i).date == date)
		return date < first+dates/100
	})
	return 0
}

func (b *bench7) editDates(s *session, d dice) int {
	return b.someParts(s, &d, func(i int) int {
		p := b.parts.get(s, i)
		b.byDate.delete(s, dateKey(p.date, i))
		p.date, p.edits = int32(d.roll(dates)), p.edits+1
		b.byDate.set(s, dateKey(p.date, i), struct{}{})
		b.parts.set(s, i, p)
		return 1
	})
}

// Structural changes create and destroy composites and links. One that would take
// the structure beyond its bounds does nothing.

func (b *bench7) create(s *session, d dice) int {
	if id, ok := b.unused.pop(s); ok {
		b.build(s, &d, id)
		for range b.bases * maxComponents / 2 / b.composites { // the average number of uses
			b.link(s, b.firstBase+d.roll(b.bases), id)
		}
	}
	return 0
}

func (b *bench7) destroy(s *session, d dice) (edits int) {
	id, ok := b.lookUp(s, &d)
	if !ok || b.unused.len(s) >= 2*(len(b.titles)-b.composites) {
		return 0
	}
	for _, base := range b.library.get(s, id).usedIn {
		b.unlink(s, int(base), id)
	}
	for i := id * partsPerComposite; i < (id+1)*partsPerComposite; i++ {
		p := b.parts.get(s, i)
		edits -= int(p.edits)
		b.byDate.delete(s, dateKey(p.date, i))
		b.parts.set(s, i, part{})
	}
	b.library.set(s, id, composite{})
	b.byTitle.delete(s, b.titles[id])
	b.unused.push(s, id)
	return edits
}

func (b *bench7) addLink(s *session, d dice) int {
	if id, ok := b.lookUp(s, &d); ok {
		b.link(s, b.firstBase+d.roll(b.bases), id)
	}
	return 0
}

func (b *bench7) dropLink(s *session, d dice) int {
	base := b.firstBase + d.roll(b.bases)
	if links := b.assemblies.get(s, base).components; len(links) > 1 {
		b.unlink(s, base, int(links[d.roll(len(links))]))
	}
	return 0
}

// build makes a composite and its parts, and indexes them.
func (b *bench7) build(s *session, d *dice, id int) {
	for n := range partsPerComposite {
		p := part{
			load: int32(2*n + 1 - partsPerComposite),
			date: int32(d.roll(dates)),
			to:   [3]uint8{uint8((n + 1) % partsPerComposite), uint8(d.roll(partsPerComposite)), uint8(d.roll(partsPerComposite))},
		}
		i := id*partsPerComposite + n
		b.parts.set(s, i, p)
		b.byDate.set(s, dateKey(p.date, i), struct{}{})
	}
	b.library.set(s, id, composite{live: true})
	b.byTitle.set(s, b.titles[id], id)
}

func (b *bench7) link(s *session, base, id int) {
	if len(b.assemblies.get(s, base).components) < maxComponents {
		b.relink(s, base, id, with)
	}
}

func (b *bench7) unlink(s *session, base, id int) { b.relink(s, base, id, without) }

// relink applies a change to both ends of a link.
func (b *bench7) relink(s *session, base, id int, change func([]int32, int32) []int32) {
	a, c := b.assemblies.get(s, base), b.library.get(s, id)
	a.components, c.usedIn = change(a.components, int32(id)), change(c.usedIn, int32(base))
	b.assemblies.set(s, base, a)
	b.library.set(s, id, c)
}

func with(list []int32, v int32) []int32 { return append(slices.Clip(list), v) }

func without(list []int32, v int32) []int32 {
	i := slices.Index(list, v)
	return slices.Concat(list[:i], list[i+1:])
}
