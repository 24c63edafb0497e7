package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/go-tmds/stm/tmds"
)

const (
	maxBody  = 64 << 10
	maxLimit = 1000
)

// serve runs the API on l, the reaper and the journal, until ctx ends or one of them fails.
// When it returns nil, every change is on disk.
func (s *store) serve(ctx context.Context, l net.Listener, dir string, perSegment int) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	server := &http.Server{
		Handler:           s.handler(),
		BaseContext:       func(net.Listener) context.Context { return ctx }, // ends every wait
		ReadHeaderTimeout: 10 * time.Second,
	}
	var journalErr, serveErr error
	var parts sync.WaitGroup
	parts.Go(func() { s.reap(ctx) })
	parts.Go(func() {
		defer cancel()
		journalErr = s.journal(dir, perSegment)
	})
	parts.Go(func() {
		defer cancel()
		if err := server.Serve(l); !errors.Is(err, http.ErrServerClosed) {
			serveErr = err
		}
	})

	<-ctx.Done()
	s.pending.Close() // a write that comes now fails, and changes nothing
	closeErr := server.Close()
	parts.Wait()
	return errors.Join(journalErr, serveErr, closeErr)
}

func (s *store) handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("PUT /instances/{id}", s.register)
	mux.HandleFunc("DELETE /instances/{id}", s.deregister)
	mux.HandleFunc("GET /instances", s.list)
	return mux
}

// register adds an instance, or replaces it, which renews its lease.
func (s *store) register(w http.ResponseWriter, r *http.Request) {
	row, err := parseInstance(r.PathValue("id"), http.MaxBytesReader(w, r.Body, maxBody))
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	acknowledge(w, s.write(r.Context(), func(tx tmds.Tx) error { return s.instances.In(tx).Store(row) }))
}

var errNoInstance = errors.New("no such instance")

func (s *store) deregister(w http.ResponseWriter, r *http.Request) {
	acknowledge(w, s.write(r.Context(), func(tx tmds.Tx) error {
		if _, ok := s.instances.In(tx).LoadAndDelete(r.PathValue("id")); !ok {
			return errNoInstance
		}
		return nil
	}))
}

func acknowledge(w http.ResponseWriter, err error) {
	switch {
	case err == nil:
		w.WriteHeader(http.StatusNoContent)
	case errors.Is(err, errNoInstance):
		http.Error(w, err.Error(), http.StatusNotFound)
	default:
		http.Error(w, "the change may not have been saved: "+err.Error(), http.StatusServiceUnavailable)
	}
}

// list answers with a page. If the client has that page already, it first waits for another.
func (s *store) list(w http.ResponseWriter, r *http.Request) {
	q, wait, err := s.parseQuery(r.URL.RawQuery)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), wait)
	defer cancel()
	known := r.Header.Get("If-None-Match")
	body, etag := q.await(ctx, func(p page) bool {
		_, etag := p.encode()
		return etag != known
	}).encode()

	w.Header().Set("ETag", etag)
	if etag == known {
		w.WriteHeader(http.StatusNotModified)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	fmt.Fprintln(w, body)
}

// encode returns p as JSON, and an entity tag that depends on that alone, so it outlasts a restart.
func (p page) encode() (body, etag string) {
	data, _ := json.Marshal(p) // strings and times of this era always encode
	sum := sha256.Sum256(data)
	return string(data), fmt.Sprintf(`"%x"`, sum[:16])
}

// A registration is the body of a PUT.
type registration struct {
	Service string   `json:"service"`
	Address string   `json:"address"`
	Tags    []string `json:"tags"`
	TTL     string   `json:"ttl"`
}

func parseInstance(id string, body io.Reader) (instance, error) {
	var reg registration
	dec := json.NewDecoder(body)
	dec.DisallowUnknownFields()
	if err := dec.Decode(&reg); err != nil {
		return instance{}, fmt.Errorf("body: %w", err)
	}
	_, rest := dec.Token()
	ttl, err := time.ParseDuration(reg.TTL)
	switch {
	case !errors.Is(rest, io.EOF):
		err = errors.New("body: text follows the JSON object")
	case !utf8.ValidString(id): // JSON would alter it, and a restart would then find another id
		err = errors.New("id: not valid UTF-8")
	case reg.Service == "":
		err = errors.New("service: missing")
	case reg.Address == "":
		err = errors.New("address: missing")
	case slices.Contains(reg.Tags, ""):
		err = errors.New("tags: one is empty")
	case err != nil || ttl <= 0:
		err = fmt.Errorf("ttl: %q is not a positive duration, such as 30s", reg.TTL)
	}
	return instance{id, reg.Service, reg.Address, reg.Tags, time.Now().Add(ttl).UTC()}, err
}

func (s *store) parseQuery(raw string) (q query, wait time.Duration, err error) {
	params, err := url.ParseQuery(raw)
	if err != nil {
		return q, 0, fmt.Errorf("query: %w", err)
	}
	for name := range params {
		if !slices.Contains([]string{"service", "tag", "after", "limit", "wait"}, name) {
			return q, 0, fmt.Errorf("query: unknown parameter %q", name)
		}
	}
	switch service, tag := params.Get("service"), params.Get("tag"); {
	case (service == "") == (tag == ""):
		return q, 0, errors.New("query: give either service or tag")
	case service != "":
		q.index, q.key = s.byService, service
	default:
		q.index, q.key = s.byTag, tag
	}
	q.after = params.Get("after")
	q.limit, err = strconv.Atoi(cmp.Or(params.Get("limit"), "100"))
	if err != nil || q.limit < 1 || q.limit > maxLimit {
		return q, 0, fmt.Errorf("limit: %q is not a number from 1 to %d", params.Get("limit"), maxLimit)
	}
	wait, err = time.ParseDuration(cmp.Or(params.Get("wait"), "0s"))
	if err != nil || wait < 0 {
		return q, 0, fmt.Errorf("wait: %q is not a duration, such as 30s", params.Get("wait"))
	}
	return q, wait, nil
}
