package apps

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
)

// intruderConfig describes a network intrusion detector. Goroutines take shuffled
// packets from one queue, reassemble flows in a table, pass whole flows through a
// second queue, and search them for signatures. The first queue is a hot spot.
type intruderConfig struct {
	flows         int // STAMP's -n
	maxLength     int // of a flow, in bytes (-l)
	attackPercent int // of the flows (-a)
}

// Innocent flows have no lower case, so they match none of these.
var signatures = []string{"../..", "<script", "/bin/sh", "drop table", "or 1=1", "passwd", "%n%n", "cmd.exe"}

type packet struct {
	flow, index, of int
	data            string
}

// A fragment is the head of a list of a flow's packets, never changed in place.
type fragment struct {
	*packet
	count int // in this list
	next  *fragment
}

type flow struct {
	id   int
	data string
}

type intruder struct {
	sent    []string // by flow
	attacks []bool   // by flow
	packets int

	captured  *queue[*packet]
	partial   table[int, *fragment]
	assembled *queue[flow]

	reports []atomic.Pointer[report] // by flow
	repeats atomic.Int64             // of a report
}

type report struct {
	data   string
	attack bool
}

func (c intruderConfig) generate(seed uint64) builder {
	d := newDice(seed, setupTask)
	sent, attacks := make([]string, c.flows), make([]bool, c.flows)
	var packets []packet
	for id := range sent {
		text := make([]byte, 1+d.roll(c.maxLength))
		for i := range text {
			text[i] = byte('A' + d.roll(26))
		}
		if attacks[id] = d.percent(c.attackPercent); attacks[id] {
			text = slices.Insert(text, d.roll(len(text)), []byte(signatures[d.roll(len(signatures))])...)
		}
		sent[id] = string(text)
		n := 1 + d.roll(len(text))
		for i := range n {
			packets = append(packets, packet{id, i, n, sent[id][i*len(text)/n : (i+1)*len(text)/n]})
		}
	}
	order := d.shuffled(len(packets))

	return func(s *session) program {
		in := &intruder{
			sent: sent, attacks: attacks, packets: len(packets),
			captured: newQueue[*packet](s), partial: newTable[int, *fragment](s), assembled: newQueue[flow](s),
			reports: make([]atomic.Pointer[report], c.flows),
		}
		for _, i := range order {
			s.atomically(func() { in.captured.push(s, &packets[i]) })
		}
		return in
	}
}

func (in *intruder) run(t *team) int {
	t.run(func(s *session) {
		for {
			p, ok := in.captured.popAlone(s)
			if !ok {
				return
			}
			s.atomically(func() { in.reassemble(s, p) })
			if f, ok := in.assembled.popAlone(s); ok {
				in.inspect(f)
			}
		}
	})
	return in.packets
}

func (in *intruder) reassemble(s *session, p *packet) {
	list := &fragment{packet: p, count: 1}
	if earlier, ok := in.partial.get(s, p.flow); ok {
		list.count, list.next = earlier.count+1, earlier
	}
	if list.count < p.of {
		in.partial.set(s, p.flow, list)
		return
	}
	pieces := make([]string, p.of)
	for f := list; f != nil; f = f.next {
		pieces[f.index] = f.data
	}
	in.partial.delete(s, p.flow)
	in.assembled.push(s, flow{p.flow, strings.Join(pieces, "")})
}

func (in *intruder) inspect(f flow) {
	attack := slices.ContainsFunc(signatures, func(sig string) bool { return strings.Contains(f.data, sig) })
	if in.reports[f.id].Swap(&report{f.data, attack}) != nil {
		in.repeats.Add(1)
	}
}

// verify checks that every flow was rebuilt once, exactly, and judged rightly.
func (in *intruder) verify(s *session) error {
	if n := in.captured.len(s) + in.partial.len(s) + in.assembled.len(s); n != 0 {
		return fmt.Errorf("%d packets or flows were left behind", n)
	}
	if n := in.repeats.Load(); n != 0 {
		return fmt.Errorf("%d flows were inspected twice", n)
	}
	for id, data := range in.sent {
		if got, want := in.reports[id].Load(), (report{data, in.attacks[id]}); got == nil || *got != want {
			return fmt.Errorf("flow %d was reported as %v, not %v", id, got, want)
		}
	}
	return nil
}
