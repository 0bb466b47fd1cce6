import csv,tomllib
from pathlib import Path
from tssp_pymoo.model.instance import *
D=Path(__file__).parent/'data'
def load_instance(n, rack=None):
    rack=Rack(**tomllib.load(open(D/'G25.toml','rb'))) if n=='G25' else Rack()
    return Instance([Order(r['id'],r['type'],int(r['column']),int(r['layer']),r['pallet']) for r in csv.DictReader(open(D/f'{n}.csv'))],rack,n)
def best_known(i,w): return None
