package apps

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"sync"
)

// kmeansConfig describes a k-means clustering. Finding a point's nearest centre
// takes most of the time and shares nothing; adding the point to that cluster is
// the critical section. Fewer clusters mean more contention.
type kmeansConfig struct {
	points, clusters, passes int
}

const dimensions = 32

// The coordinates of a point are whole numbers, so sums of them are exact, and
// the result does not depend on the order in which goroutines add them.
type vector [dimensions]float64

type cluster struct {
	sum  vector
	size int
}

func (c *cluster) add(p *vector) {
	for i := range p {
		c.sum[i] += p[i]
	}
	c.size++
}

// recentre moves centre to c's mean, if it has one.
func (c *cluster) recentre(centre *vector) {
	if c.size == 0 {
		return
	}
	for i, sum := range c.sum {
		centre[i] = sum / float64(c.size)
	}
}

func nearest(centres []vector, p *vector) (best int) {
	least := math.Inf(1)
	for c := range centres {
		var distance float64
		for i := range p {
			d := p[i] - centres[c][i]
			distance += d * d
		}
		if distance < least {
			best, least = c, distance
		}
	}
	return best
}

type kmeans struct {
	passes   int
	points   []vector
	centres  []vector // changed only between passes
	clusters array[cluster]
	want     func() []vector
}

func (c kmeansConfig) generate(seed uint64) builder {
	const blobs = 16
	d := newDice(seed, setupTask)
	points := make([]vector, c.points)
	for n := range points {
		blob := newDice(seed, d.roll(blobs))
		for i := range dimensions {
			points[n][i] = float64(blob.roll(1000) + d.roll(200) + d.roll(200))
		}
	}
	want := sync.OnceValue(func() []vector { return c.solve(points) })
	return func(s *session) program {
		return &kmeans{c.passes, points, slices.Clone(points[:c.clusters]), newArray[cluster](s, c.clusters), want}
	}
}

// solve finds the centres with nothing shared, for verify to compare against.
func (c kmeansConfig) solve(points []vector) []vector {
	centres := slices.Clone(points[:c.clusters])
	for range c.passes {
		clusters := make([]cluster, c.clusters)
		for i := range points {
			clusters[nearest(centres, &points[i])].add(&points[i])
		}
		for i := range clusters {
			clusters[i].recentre(&centres[i])
		}
	}
	return centres
}

func (k *kmeans) run(t *team) int {
	between := t.newSession()
	for range k.passes {
		t.share(len(k.points), 64, func(s *session, tasks iter.Seq[int]) {
			var scratch cluster
			for task := range tasks {
				p := &k.points[task]
				i := nearest(k.centres, p)
				s.atomically(func() {
					c := k.clusters.edit(s, i, &scratch)
					c.add(p)
					k.clusters.save(s, i, c)
				})
			}
		})
		for i := range k.centres {
			var c cluster
			between.atomically(func() {
				c = k.clusters.get(between, i)
				k.clusters.set(between, i, cluster{})
			})
			c.recentre(&k.centres[i])
		}
	}
	return k.passes * len(k.points)
}

func (k *kmeans) verify(*session) error {
	for i, want := range k.want() {
		if k.centres[i] != want {
			return fmt.Errorf("centre %d is %v, not %v", i, k.centres[i], want)
		}
	}
	return nil
}
