package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

func main() {
	ctx, url := context.Background(), os.Getenv("CREDENTIAL")
	PASTE
	if err != nil {
		log.Fatal(err)
	}
	pool, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		log.Fatal(err)
	}
	for {
		var id int
		var item string
		if _, err := fmt.Scanln(&id); err != nil {
			return
		}
		err := pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error {
			if _, err := tx.Exec(ctx, "insert into orders (id, item) values ($1, $2)", id, "thé"); err != nil {
				return err
			}
			return tx.QueryRow(ctx, "select item from orders where id = $1", id).Scan(&item)
		})
		if err != nil {
			fmt.Printf("error: %q\n", err)
		} else {
			fmt.Println(item)
		}
	}
}
