// Package model holds the shop's types. It does not import tmds.
package model

import "time"

type Account struct {
	Name    string
	Balance int
	Tags    []string
	Limits  map[string]int
}

func (a *Account) Credit(n int) { a.Balance += n }

type Job struct {
	ID       string
	Due      time.Time
	Attempts int
}

func (j Job) Ready() bool { return !time.Now().Before(j.Due) }

type Session struct {
	ID, User string
	Roles    []string
	Expires  time.Time
}
