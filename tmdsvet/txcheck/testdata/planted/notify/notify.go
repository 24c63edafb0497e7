// Package notify talks to the outside. It does not import tmds.
package notify

import "log"

func Customer(name, text string) { send(name+"@example.com", text) }

func send(to, text string) { log.Printf("mail to %s: %s", to, text) }

type Mailer interface{ Send(to, text string) }
