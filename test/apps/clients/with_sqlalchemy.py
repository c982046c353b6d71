import psycopg2
from serve import serve, url
from sqlalchemy import Column, Integer, Text, create_engine
from sqlalchemy.orm import Session, declarative_base

engine = PASTE


class Order(declarative_base()):
    __tablename__ = "orders"
    id = Column(Integer, primary_key=True)
    item = Column(Text)


def order(id):
    with Session(engine) as session:
        session.add(Order(id=id, item="thé"))
        session.commit()
        return session.get(Order, id).item


serve(order)
