package core

import "sync/atomic"

// An image is a cell's entry in an imageTable. Tables may share a copy.
type image struct {
	of    *Cell
	copy  *Cell  // frozen, with the old payload
	since uint64 // the newest epoch that the image is too new for
	next  [2]atomic.Pointer[image]

	own Cell // last: unless the copy is kept apart, this is it, and the payload follows
}

// imageOf returns an image with a copy of the payload of c, which nobody else is writing.
// A copy that may be handed down is kept apart: inside the image, it would keep that alive,
// and with it every image that hangs from it.
func (l *Layout) imageOf(c *Cell, apart bool) (im *image) {
	if apart {
		im = &image{copy: allocate(l.Holder)}
	} else {
		im = newImage(l.image)
		im.copy = &im.own
	}
	im.copy.word.Store(frozen)
	l.Copy(im.copy.Payload(), c.Payload())
	return im
}

// An imageTable maps cells to pre-images. It only grows, and takes no lock, since
// writers insert while they hold cells. It is a trie on the cell's hash: two wide
// levels, so that most insertions are one CAS into an empty slot, and below them
// binary trees in which every node is an image.
type imageTable struct {
	pages [1 << pageBits]atomic.Pointer[imagePage]
}

type imagePage [1 << pageBits]atomic.Pointer[image]

const pageBits = 7

// top returns the root of the binary tree that c belongs in.
func (t *imageTable) top(c *Cell) *atomic.Pointer[image] {
	h := c.hash()
	page := &t.pages[h>>(64-pageBits)]
	if page.Load() == nil {
		page.CompareAndSwap(nil, new(imagePage))
	}
	return &page.Load()[h<<pageBits>>(64-pageBits)]
}

func (t *imageTable) insert(im *image) {
	slot := t.top(im.of)
	for h := im.of.hash() << (2 * pageBits); slot.Load() != nil || !slot.CompareAndSwap(nil, im); h <<= 1 {
		there := slot.Load()
		if there.of == im.of {
			return // the same image, handed down twice
		}
		slot = &there.next[h>>63]
	}
}

func (t *imageTable) find(c *Cell) *image {
	h := c.hash()
	page := t.pages[h>>(64-pageBits)].Load()
	if page == nil {
		return nil
	}
	h <<= pageBits
	im := page[h>>(64-pageBits)].Load()
	for h <<= pageBits; im != nil && im.of != c; h <<= 1 {
		im = im.next[h>>63].Load()
	}
	return im
}

// each calls f for every image that was in t when it was called, and maybe for later ones.
func (t *imageTable) each(f func(*image)) {
	for i := range t.pages {
		if page := t.pages[i].Load(); page != nil {
			for j := range page {
				page[j].Load().each(f)
			}
		}
	}
}

func (im *image) each(f func(*image)) {
	if im != nil {
		f(im)
		im.next[0].Load().each(f)
		im.next[1].Load().each(f)
	}
}
