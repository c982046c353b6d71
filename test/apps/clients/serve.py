import os
import sys

url = os.environ["CREDENTIAL"]


def serve(order):
    for line in sys.stdin:
        try:
            print(order(int(line)), flush=True)
        except Exception as error:
            print(f"error: {str(error)!r}", flush=True)
